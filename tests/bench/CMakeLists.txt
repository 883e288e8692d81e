pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET libzstd)

file(GLOB support CONFIGURE_DEPENDS support/*.cpp)
add_library(bench_support STATIC ${support})
target_include_directories(bench_support PUBLIC . ${PROJECT_SOURCE_DIR}/libarchive_vf)
target_link_libraries(bench_support PUBLIC vfarch_cli vfarch_format PkgConfig::ZSTD)

# All that `run` starts.
add_custom_target(bench)
foreach(program vfpack vfarch vfgrep mount.vfarch vfarch_shared worker)
  if(TARGET ${program})
    add_dependencies(bench ${program})
  endif()
endforeach()

# programs/NAME.cpp becomes bench_NAME.
file(GLOB sources CONFIGURE_DEPENDS programs/*.cpp)
foreach(source ${sources})
  get_filename_component(name ${source} NAME_WE)
  add_executable(bench_${name} ${source})
  target_link_libraries(bench_${name} PRIVATE bench_support)
  add_dependencies(bench bench_${name})
endforeach()
target_link_libraries(bench_null_fs PRIVATE vfarch_fusefs)
# sdsl-lite builds its FM-index with these.
target_link_libraries(bench_self_index PRIVATE ${SDSL_LIBRARY} divsufsort divsufsort64)
