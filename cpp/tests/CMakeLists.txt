set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)

# One translation unit for each core: a second would compile all its instruction sets again.
foreach(core kernel descent collision meshes layouts)
  add_executable(test_${core} test_${core}.cpp)
  target_link_libraries(test_${core} PRIVATE sbfast::sbfast)
  target_compile_options(test_${core} PRIVATE ${sbfast_warnings} ${sanitizers} -Og -g1)
  target_compile_definitions(test_${core} PRIVATE _GLIBCXX_ASSERTIONS)
  target_link_options(test_${core} PRIVATE ${sanitizers})
  add_test(NAME ${core} COMMAND test_${core})
endforeach()
