# A user's project. It finds an installed vfarch, or fetches the one at VFARCH_URL.
cmake_minimum_required(VERSION 3.22)
set(CONSUMER_LANGUAGES C CXX CACHE STRING "C, or C;CXX")
project(consumer LANGUAGES ${CONSUMER_LANGUAGES})

if(VFARCH_URL)
  include(FetchContent)
  FetchContent_Declare(vfarch GIT_REPOSITORY ${VFARCH_URL} GIT_TAG main)
  FetchContent_MakeAvailable(vfarch)
elseif(PROJECT_IS_TOP_LEVEL)
  find_package(vfarch 0.1 REQUIRED)
endif()

add_executable(list_and_count list_and_count.c)
set_target_properties(list_and_count PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF)
target_link_libraries(list_and_count PRIVATE vfarch::vfarch)

if(CXX IN_LIST CONSUMER_LANGUAGES)
  add_executable(pack_and_search ../../docs/examples/pack_and_search.cpp)
  target_link_libraries(pack_and_search PRIVATE vfarch::vfarch)
endif()
