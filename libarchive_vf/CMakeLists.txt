pkg_check_modules(LIBARCHIVE REQUIRED IMPORTED_TARGET libarchive)
pkg_check_modules(RE2 REQUIRED re2)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
add_library(vfarch_static STATIC ${sources})
target_include_directories(vfarch_static PUBLIC include ../format/include PRIVATE .)
target_link_libraries(vfarch_static PUBLIC fmt::fmt Threads::Threads PRIVATE vfarch_format PkgConfig::LIBARCHIVE)
# Not its compiler flags, which name an older C++.
target_include_directories(vfarch_static SYSTEM PRIVATE ${RE2_INCLUDE_DIRS})
target_link_libraries(vfarch_static PRIVATE ${RE2_LINK_LIBRARIES})
