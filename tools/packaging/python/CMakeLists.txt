# What a wheel carries. As part of another project, vfarch builds its library alone, and so needs no FUSE.
cmake_minimum_required(VERSION 3.22)
project(vfarch_wheel LANGUAGES CXX)
add_subdirectory(../../.. vfarch)
