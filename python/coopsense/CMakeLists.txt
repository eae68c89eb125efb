# SPDX-License-Identifier: GPL-3.0-or-later

# The build tree holds an importable package of links to the sources, so edits need no rebuild.
set(staged ${PROJECT_BINARY_DIR}/site/gnuradio/coopsense)
file(MAKE_DIRECTORY ${staged})
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} [a-z]* __*.py)
list(REMOVE_ITEM sources bindings CMakeLists.txt)
foreach(source IN LISTS sources)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${source} ${staged}/${source} SYMBOLIC)
endforeach()
file(CONFIGURE OUTPUT ${staged}/_version.py CONTENT "VERSION = \"@PROJECT_VERSION@\"\n" @ONLY)
coopsense_configure_python(${PROJECT_BINARY_DIR}/bin/coopsense ${staged}/_build.py ../site
                           ${PROJECT_SOURCE_DIR}/grc ${PROJECT_SOURCE_DIR}/examples)
# Otherwise a copy installed inside GNU Radio's own folder would come before this build.
file(CONFIGURE OUTPUT ${staged}/../__init__.py
     CONTENT "from pkgutil import extend_path\n\n__path__ = extend_path(__path__, __name__)\n")

# A compiled module that lands inside the package, in the build tree and when installed.
function(coopsense_add_module name)
    pybind11_add_module(${name} NO_EXTRAS ${ARGN})
    set_target_properties(${name} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${staged}
                          INSTALL_RPATH "$ORIGIN/${package_to_prefix}/${CMAKE_INSTALL_LIBDIR}")
    install(TARGETS ${name} DESTINATION ${package_dir})
endfunction()

coopsense_add_module(_kernel bindings/kernel.cc bindings/arrays.cc bindings/batches.cc
                     bindings/timeline.cc ${PROJECT_SOURCE_DIR}/lib/timeline/log_rows.cc
                     ${PROJECT_SOURCE_DIR}/lib/timeline/box_search.cc
                     ${PROJECT_SOURCE_DIR}/lib/timeline/seeds.cc
                     ${PROJECT_SOURCE_DIR}/lib/timeline/slicer.cc
                     ${PROJECT_SOURCE_DIR}/lib/fusion/batches.cc)
target_compile_options(_kernel PRIVATE -fopenmp-simd -fno-math-errno -fno-trapping-math)
target_link_libraries(_kernel PRIVATE coopsense-kernel)
coopsense_add_module(_blocks bindings/blocks.cc)
target_link_libraries(_blocks PRIVATE gnuradio-coopsense)

configure_file(${PROJECT_SOURCE_DIR}/cmake/environment.sh.in
               ${PROJECT_BINARY_DIR}/environment.sh @ONLY)

add_subdirectory(${PROJECT_SOURCE_DIR}/lib/search ${PROJECT_BINARY_DIR}/lib/search)
