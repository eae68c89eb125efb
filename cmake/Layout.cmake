# SPDX-License-Identifier: GPL-3.0-or-later
# Where things are installed. Every path is relative, so one build serves any prefix.

set(ask_layout "${Python_EXECUTABLE}" "${CMAKE_CURRENT_LIST_DIR}/layout.py")

if(SKBUILD)
    # A wheel's prefix is site-packages, and it keeps everything inside the package.
    set(package_dir gnuradio/coopsense)
    set(package_to_prefix ../..)
    set(CMAKE_INSTALL_LIBDIR ${package_dir}/lib)
    set(CMAKE_INSTALL_DATADIR ${package_dir}/share)
else()
    if(CMAKE_INSTALL_PREFIX_INITIALIZED_TO_DEFAULT)
        execute_process(COMMAND ${ask_layout} default-prefix OUTPUT_VARIABLE prefix)
        if(prefix)
            set(CMAKE_INSTALL_PREFIX "${prefix}" CACHE PATH "Where to install" FORCE)
        endif()
    endif()
    if(CMAKE_LIBRARY_ARCHITECTURE AND NOT DEFINED CMAKE_INSTALL_LIBDIR)
        set(CMAKE_INSTALL_LIBDIR lib/${CMAKE_LIBRARY_ARCHITECTURE} CACHE STRING "Libraries")
    endif()
    include(GNUInstallDirs)
    foreach(kind BINDIR LIBDIR DATADIR)
        if(IS_ABSOLUTE "${CMAKE_INSTALL_${kind}}")
            file(RELATIVE_PATH CMAKE_INSTALL_${kind} ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_${kind}})
        endif()
    endforeach()

    # Python's folder depends on the prefix, and `cmake --install --prefix` gives that late.
    list(JOIN ask_layout "\" \"" quoted)
    install(CODE "
        set(ask_layout \"${quoted}\")
        get_filename_component(prefix \"\${CMAKE_INSTALL_PREFIX}/\" ABSOLUTE)
        execute_process(COMMAND \${ask_layout} python-dir \"\${prefix}\" OUTPUT_VARIABLE python_dir)
        if(NOT python_dir)
            message(FATAL_ERROR \"${Python_EXECUTABLE} did not say where its packages go\")
        endif()")
    set(package_dir "\${python_dir}/gnuradio/coopsense")
    set(package_to_prefix ../../../../..)
endif()
set(blocks_dir ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
set(examples_dir ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/coopsense)

# Writes the command and the package's _build.py. `site` is relative to the command's folder,
# and `blocks` and `examples` to the package.
function(coopsense_configure_python launcher facts site blocks examples)
    configure_file(${PROJECT_SOURCE_DIR}/cmake/coopsense.in ${launcher} @ONLY)
    configure_file(${PROJECT_SOURCE_DIR}/cmake/_build.py.in ${facts} @ONLY)
endfunction()
