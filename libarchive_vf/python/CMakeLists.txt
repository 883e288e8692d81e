# With the build's python/ on PYTHONPATH, the package runs from the checkout. This makes links, and needs no Python.
set(folder ${PROJECT_BINARY_DIR}/python)
file(REMOVE_RECURSE ${folder})
file(MAKE_DIRECTORY ${folder}/vfarch/cluster)
file(GLOB modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} vfarch/*.py vfarch/cluster/*.py
     vfarch/py.typed)
foreach(module ${modules})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${module} ${folder}/${module} SYMBOLIC)
endforeach()
file(CREATE_LINK ../../libarchive_vf/libarchive_vf.so ${folder}/vfarch/libarchive_vf.so.link SYMBOLIC)

file(READ ${PROJECT_SOURCE_DIR}/tools/packaging/python/vfarch-cluster script)
string(REPLACE "import sys\n" "import sys\nsys.path.insert(0, r'${folder}')\n" script "${script}")
file(GENERATE OUTPUT ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/vfarch-cluster CONTENT "${script}"
     FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

# fsspec finds vfa:// through an entry point, as pyproject.toml declares for an installed package.
set(metadata ${folder}/vfarch-${PROJECT_VERSION}.dist-info)
file(WRITE ${metadata}/METADATA "Metadata-Version: 2.1\nName: vfarch\nVersion: ${PROJECT_VERSION}\n")
file(WRITE ${metadata}/entry_points.txt "[fsspec.specs]\nvfa = vfarch.filesystem:VfaFileSystem\n")
