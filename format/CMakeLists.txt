pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET libzstd)
pkg_check_modules(ISAL REQUIRED IMPORTED_TARGET libisal)
find_path(XXHASH_INCLUDE_DIR xxhash.h REQUIRED)
# The static sdsl-lite comes first: the shared one fills coder tables at every start.
find_library(SDSL_LIBRARY NAMES libsdsl.a sdsl REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
vfarch_join(sources)
add_library(vfarch_format STATIC ${sources})
vfarch_precompile(vfarch_format)
target_include_directories(vfarch_format PUBLIC include ${PROJECT_SOURCE_DIR})
target_link_libraries(vfarch_format PUBLIC fmt::fmt PkgConfig::ISAL PRIVATE PkgConfig::ZSTD ${SDSL_LIBRARY})
