# With the build's python/ on PYTHONPATH, the package runs from the checkout. This makes links, and needs no Python.
set(folder ${PROJECT_BINARY_DIR}/python)
file(REMOVE_RECURSE ${folder})
file(MAKE_DIRECTORY ${folder}/vfarch)
file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} vfarch/*.py vfarch/py.typed)
foreach(module ${modules})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${module} ${folder}/${module} SYMBOLIC)
endforeach()
file(CREATE_LINK ../../libarchive_vf/libarchive_vf.so ${folder}/vfarch/libarchive_vf.so.link SYMBOLIC)

# fsspec finds vfa:// through an entry point, as pyproject.toml declares for an installed package.
set(metadata ${folder}/vfarch-${PROJECT_VERSION}.dist-info)
file(WRITE ${metadata}/METADATA "Metadata-Version: 2.1\nName: vfarch\nVersion: ${PROJECT_VERSION}\n")
file(WRITE ${metadata}/entry_points.txt "[fsspec.specs]\nvfa = vfarch.filesystem:VfaFileSystem\n")
