add_library(inject_fault MODULE inject_fault.cpp)
target_link_libraries(inject_fault PRIVATE ${CMAKE_DL_LIBS})

foreach(part Pack Append Extract Repair)
  add_test(NAME faults_${part} COMMAND python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/faults_test.py ${part})
  set_tests_properties(faults_${part} PROPERTIES TIMEOUT 300 LABELS end_to_end
    ENVIRONMENT "VFARCH_PROGRAMS=${CMAKE_RUNTIME_OUTPUT_DIRECTORY};VFARCH_INJECTOR=$<TARGET_FILE:inject_fault>")
endforeach()
