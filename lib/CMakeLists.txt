# SPDX-License-Identifier: GPL-3.0-or-later

# The mathematics, with no scheduler in it.
add_library(coopsense-kernel OBJECT
    kernel/clip_counter.cc
    kernel/correlator.cc
    kernel/coset_sampler.cc
    kernel/duty_meter.cc
    kernel/lag_products.cc
    kernel/meter.cc
    kernel/pair_products.cc
    kernel/pattern_sums.cc
    kernel/periodogram_sums.cc
    kernel/samples.cc
    kernel/sensor_config.cc
    kernel/transform.cc)
target_include_directories(coopsense-kernel PUBLIC ${PROJECT_SOURCE_DIR}/include .)
target_compile_definitions(coopsense-kernel PRIVATE gnuradio_coopsense_EXPORTS)
set_target_properties(coopsense-kernel PROPERTIES CXX_VISIBILITY_PRESET hidden)
find_library(FFTW3F_LIBRARY fftw3f REQUIRED)
target_link_libraries(coopsense-kernel PUBLIC gnuradio::gnuradio-fft Volk::volk ${FFTW3F_LIBRARY})

add_library(gnuradio-coopsense SHARED
    blocks/correlation_estimator_impl.cc
    blocks/coset_selector_impl.cc
    blocks/outlet.cc
    blocks/report_pdu.cc
    blocks/report_source_impl.cc
    blocks/sensor_impl.cc)
target_include_directories(gnuradio-coopsense PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
    $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-coopsense
    PUBLIC gnuradio::gnuradio-runtime
    PRIVATE $<BUILD_INTERFACE:coopsense-kernel>)
set_target_properties(gnuradio-coopsense PROPERTIES
    CXX_VISIBILITY_PRESET hidden
    VERSION ${PROJECT_VERSION}
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
