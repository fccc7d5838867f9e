// minimise.hpp includes these once for each instruction set, in this order.
// clang-format off
#include "sbfast/descent/vectors.inl"
#include "sbfast/descent/pulley.inl"
#include "sbfast/descent/loads.inl"
#include "sbfast/descent/bilinear.inl"
#include "sbfast/descent/effort.inl"
#include "sbfast/descent/travel.inl"
#include "sbfast/descent/motors.inl"
#include "sbfast/descent/cost.inl"
#include "sbfast/descent/step.inl"
#include "sbfast/descent/descend.inl"
// clang-format on
