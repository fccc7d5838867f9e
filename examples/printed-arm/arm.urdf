<!-- Written by make_arm.py. -->
<robot name="Printed arm">
  <link name="base">
    <inertial>
      <origin xyz="0 0 0.02132" />
      <mass value="0.39393" />
      <inertia ixx="0.00031524" ixy="0" ixz="0" iyy="0.00031524" iyz="0" izz="0.00048425" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/base.stl" scale="0.001 0.001 0.001" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/base.stl" scale="0.001 0.001 0.001" />
      </geometry>
    </collision>
  </link>
  <link name="turret">
    <inertial>
      <origin xyz="-0.00084931 0 0.15898" />
      <mass value="0.52176" />
      <inertia ixx="0.005396" ixy="0" ixz="-2.601e-05" iyy="0.0054778" iyz="0" izz="0.00017861" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/turret.stl" scale="0.001 0.001 0.001" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/turret.stl" scale="0.001 0.001 0.001" />
      </geometry>
    </collision>
  </link>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0.10368 0 0" />
      <mass value="0.14868" />
      <inertia ixx="7.1899e-05" ixy="0" ixz="0" iyy="0.00076202" iyz="0" izz="0.00078864" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/upper_arm.stl" scale="0.001 0.001 0.001" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/upper_arm.stl" scale="0.001 0.001 0.001" />
      </geometry>
    </collision>
  </link>
  <link name="forearm">
    <inertial>
      <origin xyz="0.08222 0 0" />
      <mass value="0.26211" />
      <inertia ixx="2.5586e-05" ixy="0" ixz="0" iyy="0.00052485" iyz="0" izz="0.00052383" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/forearm.stl" scale="0.001 0.001 0.001" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/forearm.stl" scale="0.001 0.001 0.001" />
      </geometry>
    </collision>
  </link>
  <link name="hand">
    <inertial>
      <origin xyz="0.031559 0 0" />
      <mass value="0.081679" />
      <inertia ixx="5.216e-06" ixy="0" ixz="0" iyy="1.503e-05" iyz="0" izz="1.8004e-05" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/hand.stl" scale="0.001 0.001 0.001" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/hand.stl" scale="0.001 0.001 0.001" />
      </geometry>
    </collision>
  </link>
  <joint name="yaw" type="revolute">
    <parent link="base" />
    <child link="turret" />
    <origin xyz="0 0 0.05" />
    <axis xyz="0 0 1" />
    <limit lower="-2.618" upper="2.618" effort="2" velocity="4" />
  </joint>
  <joint name="shoulder" type="revolute">
    <parent link="turret" />
    <child link="upper_arm" />
    <origin xyz="0 0 0.3" />
    <axis xyz="0 -1 0" />
    <limit lower="-0.17453" upper="1.309" effort="2" velocity="4" />
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm" />
    <child link="forearm" />
    <origin xyz="0.22 0 0" />
    <axis xyz="0 -1 0" />
    <limit lower="-2.0944" upper="-0.17453" effort="2" velocity="4" />
  </joint>
  <joint name="wrist" type="revolute">
    <parent link="forearm" />
    <child link="hand" />
    <origin xyz="0.2 0 0" />
    <axis xyz="0 -1 0" />
    <limit lower="-1.3963" upper="1.3963" effort="2" velocity="4" />
  </joint>
</robot>
