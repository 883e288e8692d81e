file(GLOB cli CONFIGURE_DEPENDS cli/*.cpp)
vfarch_join(cli)
add_library(vfarch_cli STATIC ${cli})
vfarch_precompile(vfarch_cli)
target_include_directories(vfarch_cli PUBLIC .)
target_link_libraries(vfarch_cli PUBLIC vfarch_static)
if(TARGET vfarch_remote)
  add_dependencies(vfarch_cli vfarch_remote)
endif()

# A program is the folder of its name. The worker shares these files of theirs, to read the same command lines.
file(GLOB shared CONFIGURE_DEPENDS vfgrep/*.cpp vfpack/*.cpp vfarch/paths.cpp vfarch/question.cpp vfarch/string_list.cpp)
list(FILTER shared EXCLUDE REGEX "/main.cpp$")
set(requests ${shared})
vfarch_join(requests)
add_library(vfarch_requests STATIC ${requests})
vfarch_precompile(vfarch_requests)
target_link_libraries(vfarch_requests PUBLIC vfarch_cli)

foreach(program vfarch vfgrep vfpack worker)
  file(GLOB sources CONFIGURE_DEPENDS ${program}/*.cpp)
  list(REMOVE_ITEM sources ${shared})
  vfarch_join(sources)
  add_executable(${program} ${sources})
  target_link_libraries(${program} PRIVATE vfarch_requests)
endforeach()
vfarch_precompile(vfarch)
install(TARGETS vfarch vfgrep vfpack)

# The Python package looks for this name, beside the module for URLs.
set_target_properties(worker PROPERTIES OUTPUT_NAME vfarch-worker-${PROJECT_VERSION}
                                        RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/vfarch)
install(TARGETS worker RUNTIME DESTINATION ${CMAKE_INSTALL_LIBDIR}/vfarch COMPONENT python EXCLUDE_FROM_ALL)
