# SPDX-License-Identifier: GPL-3.0-or-later
# The kernel and the blocks under AddressSanitizer and UBSan. .ci/sanitize builds and runs this.
cmake_minimum_required(VERSION 3.18)
project(coopsense-sanitized LANGUAGES C CXX)

set(CMAKE_CXX_STANDARD 17)
set(ENABLE_PYTHON OFF CACHE BOOL "" FORCE)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fft)
find_library(FFTW3F_LIBRARY fftw3f REQUIRED)

set(root ${CMAKE_CURRENT_SOURCE_DIR}/../..)
file(GLOB sources CONFIGURE_DEPENDS *.cc ${root}/lib/kernel/*.cc ${root}/lib/blocks/*.cc)
add_executable(tests ${sources})
target_include_directories(tests PRIVATE ${root}/include ${root}/lib)
target_compile_definitions(tests PRIVATE BOOST_TEST_DYN_LINK _GLIBCXX_ASSERTIONS)
set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
target_compile_options(tests PRIVATE -O1 -g1 -Wall -Wextra -Werror ${sanitizers})
target_link_options(tests PRIVATE ${sanitizers})
target_link_libraries(tests PRIVATE
    gnuradio::gnuradio-blocks gnuradio::gnuradio-fft Boost::unit_test_framework ${FFTW3F_LIBRARY})

enable_testing()
foreach(switch NONE COOPSENSE_NO_AVX512 VOLK_GENERIC)
    add_test(NAME switch_${switch} COMMAND ${CMAKE_COMMAND} -E env ${switch}=1 $<TARGET_FILE:tests>)
endforeach()
