# What a wheel carries. As part of another project, vfarch builds no mount, and so needs no FUSE.
cmake_minimum_required(VERSION 3.22)
project(vfarch_wheel LANGUAGES CXX)
set(VFARCH_WHEEL ON)
add_subdirectory(../../.. vfarch)
