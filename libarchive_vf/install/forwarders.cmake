# A forwarder stands in for the library of an earlier SONAME, so that C programs outlive every change to C++.
#
# It has no code. It declares the versions of the C interface, which the loader checks in the file that a program names,
# and it needs the present library, in which the loader then finds the functions. A C++ program fails with an undefined
# symbol, because its symbols have another version there (see exports.map).

file(STRINGS ${exports} c_versions REGEX "^VFARCH_[0-9.]+ {$")
list(JOIN c_versions "};\n" c_versions)
set(forwarder ${CMAKE_CURRENT_BINARY_DIR}/forwarder)
file(CONFIGURE OUTPUT ${forwarder}.map CONTENT "${c_versions}};\n")
file(CONFIGURE OUTPUT ${forwarder}.cpp CONTENT "")

add_custom_target(vfarch_forwarders)
math(EXPR previous "${soversion} - 1")
foreach(number RANGE 1 ${previous})
  set(target vfarch_forwarder_${number})
  add_library(${target} SHARED ${forwarder}.cpp)
  add_dependencies(vfarch_forwarders ${target})
  # A program's own search path does not apply to what its libraries need.
  set_target_properties(${target} PROPERTIES OUTPUT_NAME archive_vf SUFFIX .so.${number} LINK_DEPENDS ${forwarder}.map
                                             INSTALL_RPATH $ORIGIN BUILD_WITH_INSTALL_RPATH ON)
  target_link_options(${target} PRIVATE "LINKER:--version-script=${forwarder}.map")
  # Debian wants every library to need libc.
  target_link_libraries(${target} PRIVATE -Wl,--no-as-needed,-lc vfarch_shared -Wl,--as-needed)

  # An earlier release's own library stays where it is installed, because C++ programs may still use it.
  install(CODE "
    set(folder \"${CMAKE_INSTALL_LIBDIR}\")
    cmake_path(ABSOLUTE_PATH folder BASE_DIRECTORY \"\${CMAKE_INSTALL_PREFIX}/\")
    set(present \"\$ENV{DESTDIR}\${folder}/libarchive_vf.so.${number}\")
    set(cxx_symbol)
    if(EXISTS \"\${present}\" AND NOT IS_SYMLINK \"\${present}\")
      file(STRINGS \"\${present}\" cxx_symbol REGEX _ZN6vfarch LIMIT_COUNT 1)
    endif()
    if(NOT cxx_symbol)
      file(INSTALL \"$<TARGET_FILE:${target}>\" TYPE SHARED_LIBRARY DESTINATION \"\${folder}\")
    endif()" COMPONENT library)
endforeach()
