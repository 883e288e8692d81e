# What is installed beside the programs: man pages, the manual, completions, and the file type.

find_program(AWK NAMES awk mawk gawk REQUIRED)
file(GLOB pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/docs/man/*.md)
foreach(page ${pages})
  cmake_path(GET page STEM LAST_ONLY name)
  string(REGEX MATCH "[1-8]$" section ${name})
  set(roff ${PROJECT_BINARY_DIR}/man/man${section}/${name})
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/man/man${section})
  add_custom_command(OUTPUT ${roff} DEPENDS ${page} man.awk VERBATIM
    COMMAND ${AWK} -v version=${PROJECT_VERSION} -v output=${roff} -f ${CMAKE_CURRENT_SOURCE_DIR}/man.awk ${page})
  list(APPEND man_pages ${roff})
  # That command comes with the Python package, and so does its page.
  if(NOT name MATCHES "^vfarch-cluster")
    install(FILES ${roff} DESTINATION ${CMAKE_INSTALL_MANDIR}/man${section})
  endif()
endforeach()
add_custom_target(vfarch_man ALL DEPENDS ${man_pages})

install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs ${PROJECT_SOURCE_DIR}/spec TYPE DOC
        FILES_MATCHING PATTERN *.md PATTERN *.svg REGEX /docs/examples/ PATTERN __pycache__ EXCLUDE)

# bash-completion loads a file by the name of the command.
foreach(program vfarch vfgrep vfpack mount.vfarch)
  install(FILES completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME ${program})
endforeach()

# Debian's zsh looks in site-functions under /usr/local, but in vendor-completions under /usr. The prefix may be chosen
# as late as the install.
install(CODE "
  set(folder site-functions)
  if(CMAKE_INSTALL_PREFIX STREQUAL /usr AND EXISTS /etc/debian_version)
    set(folder vendor-completions)
  endif()
  cmake_path(APPEND CMAKE_INSTALL_PREFIX [[${CMAKE_INSTALL_DATADIR}]] zsh \${folder} OUTPUT_VARIABLE folder)
  file(INSTALL [[${CMAKE_CURRENT_SOURCE_DIR}/completion.zsh]] DESTINATION \${folder} RENAME _vfarch)")

install(FILES magic DESTINATION ${CMAKE_INSTALL_DATADIR}/vfarch)
install(FILES vfarch.xml DESTINATION ${CMAKE_INSTALL_DATADIR}/mime/packages)
