sbfast_add_module(_meshes module.cpp)
if(NOT MSVC)
  target_compile_options(_meshes PRIVATE -fno-math-errno -fno-trapping-math)
endif()
