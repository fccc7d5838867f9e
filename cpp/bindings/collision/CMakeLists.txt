sbfast_add_module(_collision module.cpp)
if(NOT MSVC)
  target_compile_options(_collision PRIVATE -fno-math-errno -fno-trapping-math)
endif()
