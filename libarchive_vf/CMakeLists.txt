pkg_check_modules(LIBARCHIVE REQUIRED IMPORTED_TARGET libarchive)
pkg_check_modules(RE2 REQUIRED re2)
# Only the headers of these four: the libraries are loaded when a file or a key needs them.
find_path(BZIP2_INCLUDE_DIR bzlib.h REQUIRED)
find_path(LZ4_INCLUDE_DIR lz4frame.h REQUIRED)
find_path(LZMA_INCLUDE_DIR lzma.h REQUIRED)
find_path(SODIUM_INCLUDE_DIR sodium.h REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
file(GLOB_RECURSE sources_of_module remote/*.cpp)
list(REMOVE_ITEM sources ${sources_of_module})
vfarch_join(sources)
add_library(vfarch_static STATIC ${sources})
vfarch_precompile(vfarch_static)
if(VFARCH_SANITIZE)
  # Optimising instrumented code doubles the time of a build, and pays only where tests spend their time.
  list(FILTER sources INCLUDE REGEX "libarchive_vf/(grammar|read/decode|pack/(dedup|encode)|search/(pattern|self))/")
  set_source_files_properties(${sources} PROPERTIES COMPILE_OPTIONS -O1 SKIP_PRECOMPILE_HEADERS ON)
endif()
target_include_directories(vfarch_static PUBLIC include ../format/include PRIVATE .)
target_link_libraries(vfarch_static PUBLIC fmt::fmt Threads::Threads PRIVATE vfarch_format PkgConfig::LIBARCHIVE)
target_include_directories(vfarch_static SYSTEM PRIVATE ${BZIP2_INCLUDE_DIR} ${LZ4_INCLUDE_DIR} ${LZMA_INCLUDE_DIR}
                                                        ${SODIUM_INCLUDE_DIR})
target_link_libraries(vfarch_static PRIVATE ${CMAKE_DL_LIBS})
# Not its compiler flags, which name an older C++.
target_include_directories(vfarch_static SYSTEM PRIVATE ${RE2_INCLUDE_DIRS})
target_link_libraries(vfarch_static PRIVATE ${RE2_LINK_LIBRARIES})

# What users link: the same objects, less what the public headers cannot reach. The programs link the static library,
# so they start sooner and run from any prefix.
add_library(vfarch_shared SHARED $<TARGET_OBJECTS:vfarch_static>)
add_library(vfarch::vfarch ALIAS vfarch_shared)
# docs/library.md says when this must rise.
set(soversion 3)
set(exports ${CMAKE_CURRENT_BINARY_DIR}/exports.map)
configure_file(install/exports.map ${exports} @ONLY)
set_target_properties(vfarch_shared PROPERTIES OUTPUT_NAME archive_vf SOVERSION ${soversion} EXPORT_NAME vfarch
                                               LINK_DEPENDS ${exports})
target_link_libraries(vfarch_shared PRIVATE vfarch_static)
target_link_options(vfarch_shared PRIVATE "LINKER:--version-script=${exports}")
# A project in C alone cannot be asked for a standard of C++.
target_compile_features(vfarch_shared INTERFACE $<$<BOOL:$<CXX_COMPILER_ID>>:cxx_std_20>)
target_include_directories(vfarch_shared INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>
                                                   $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/format/include>)

target_link_libraries(vfarch_static PRIVATE ${CMAKE_DL_LIBS})
add_subdirectory(remote)

install(TARGETS vfarch_shared EXPORT vfarch LIBRARY COMPONENT library NAMELINK_COMPONENT development
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
include(install/forwarders.cmake)
install(DIRECTORY include/ ../format/include/ TYPE INCLUDE COMPONENT development PATTERN tooling EXCLUDE)

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/vfarch)
install(EXPORT vfarch FILE vfarchConfig.cmake NAMESPACE vfarch:: DESTINATION ${package_dir} COMPONENT development)
write_basic_package_version_file(vfarchConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/vfarchConfigVersion.cmake DESTINATION ${package_dir} COMPONENT development)

file(RELATIVE_PATH libdir_to_includedir ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(install/vfarch.pc.in vfarch.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/vfarch.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig COMPONENT development)
