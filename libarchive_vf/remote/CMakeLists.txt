# The module that is loaded for a URL. Without its libraries, all else is built and a URL is an error.
pkg_check_modules(REMOTE IMPORTED_TARGET libcurl>=7.68 libcrypto expat jansson)
if(NOT REMOTE_FOUND)
  message(WARNING "URLs will not work: they need the development files of libcurl, OpenSSL, Expat and Jansson")
  return()
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cpp)
list(REMOVE_ITEM sources ${CMAKE_CURRENT_SOURCE_DIR}/module.cpp)
vfarch_join(sources)
add_library(vfarch_remote_static STATIC ${sources})
vfarch_precompile(vfarch_remote_static)
target_include_directories(vfarch_remote_static PUBLIC .. ../include ../../format/include)
target_link_libraries(vfarch_remote_static PUBLIC fmt::fmt Threads::Threads PkgConfig::REMOTE)

# The program that loads it exports nothing, so it has its own copy of what it needs from io/.
add_library(vfarch_remote MODULE module.cpp ../io/file.cpp ../io/url.cpp)
target_link_libraries(vfarch_remote PRIVATE vfarch_remote_static)
target_link_options(vfarch_remote PRIVATE "LINKER:--exclude-libs,ALL")
# A missing function would show only when it is called. A sanitizer's own are in the program.
if(NOT VFARCH_SANITIZE AND NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  target_link_options(vfarch_remote PRIVATE "LINKER:--no-undefined")
endif()
# io/remote_module.cpp looks for this name, and in these places.
set_target_properties(vfarch_remote PROPERTIES PREFIX "" OUTPUT_NAME vfarch-remote-${PROJECT_VERSION}
                                               LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib/vfarch)
install(TARGETS vfarch_remote LIBRARY DESTINATION lib/vfarch COMPONENT programs)
install(TARGETS vfarch_remote LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR}/vfarch COMPONENT library)
add_dependencies(vfarch_shared vfarch_remote)
