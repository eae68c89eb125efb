# SPDX-License-Identifier: GPL-3.0-or-later
# Someone else's project, which links the installed blocks.
cmake_minimum_required(VERSION 3.18)
project(consumer LANGUAGES C CXX)

find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
find_package(gnuradio-coopsense REQUIRED)

add_executable(consumer main.cc)
target_link_libraries(consumer PRIVATE gnuradio::gnuradio-coopsense gnuradio::gnuradio-blocks)
