file(GLOB cli CONFIGURE_DEPENDS cli/*.cpp)
add_library(vfarch_cli STATIC ${cli})
vfarch_precompile(vfarch_cli)
target_include_directories(vfarch_cli PUBLIC .)
target_link_libraries(vfarch_cli PUBLIC vfarch_static)
if(TARGET vfarch_remote)
  add_dependencies(vfarch_cli vfarch_remote)
endif()

# A program is the folder of its name.
foreach(program vfarch vfgrep vfpack)
  file(GLOB sources CONFIGURE_DEPENDS ${program}/*.cpp)
  add_executable(${program} ${sources})
  target_link_libraries(${program} PRIVATE vfarch_cli)
  install(TARGETS ${program})
endforeach()

vfarch_precompile(vfarch)
