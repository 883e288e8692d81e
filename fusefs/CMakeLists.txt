pkg_check_modules(FUSE REQUIRED IMPORTED_TARGET fuse3>=3.10)

# All but main(), because the unit tests and the benchmark's empty filesystem use parts of it.
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cpp)
list(REMOVE_ITEM sources main.cpp)
vfarch_join(sources)
add_library(vfarch_fusefs STATIC ${sources})
target_include_directories(vfarch_fusefs INTERFACE ..)
target_link_libraries(vfarch_fusefs PUBLIC vfarch_cli PkgConfig::FUSE)
target_compile_definitions(vfarch_fusefs PUBLIC FUSE_USE_VERSION=35)

add_executable(mount.vfarch main.cpp)
target_link_libraries(mount.vfarch PRIVATE vfarch_fusefs)

# Users find the program in bin. mount(8) looks in sbin, under one name for each way to spell the type.
install(TARGETS mount.vfarch)
file(RELATIVE_PATH helper ${CMAKE_INSTALL_FULL_SBINDIR} ${CMAKE_INSTALL_FULL_BINDIR}/mount.vfarch)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/sbin)
foreach(name mount.vfarch mount.fuse.vfarch)
  if(NOT helper STREQUAL name)
    file(CREATE_LINK ${helper} ${PROJECT_BINARY_DIR}/sbin/${name} SYMBOLIC)
    install(FILES ${PROJECT_BINARY_DIR}/sbin/${name} TYPE SBIN)
  endif()
endforeach()
install(SCRIPT link_in_sbin.cmake)
