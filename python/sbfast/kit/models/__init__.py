"""The design for programs: the robot with its parts added, and their torques."""
