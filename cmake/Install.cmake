# SPDX-License-Identifier: GPL-3.0-or-later
# Whole folders are installed, so a new module, block or example needs no line here.

set(generated ${PROJECT_BINARY_DIR}/for-install)
set(litter REGEX "/(__pycache__|\\.[^/]*|[^/]*~|CMakeLists\\.txt)$" EXCLUDE)

install(DIRECTORY python/coopsense/ DESTINATION ${package_dir} ${litter} PATTERN bindings EXCLUDE)
install(DIRECTORY grc/ DESTINATION ${blocks_dir} FILES_MATCHING PATTERN *.yml)
install(DIRECTORY examples/ DESTINATION ${examples_dir} ${litter})
install(FILES ${PROJECT_BINARY_DIR}/site/gnuradio/coopsense/_version.py ${generated}/_build.py
        DESTINATION ${package_dir})

if(SKBUILD)
    set(site .)
else()
    file(RELATIVE_PATH site /prefix/${CMAKE_INSTALL_BINDIR} /prefix/@python_dir@)
endif()
coopsense_configure_python(${generated}/coopsense.in ${generated}/_build.py ${site}
                           ${package_to_prefix}/${blocks_dir} ${package_to_prefix}/${examples_dir})

if(SKBUILD)
    # A wheel holds no links, so the library has one name.
    set_property(TARGET gnuradio-coopsense PROPERTY VERSION)
    set_property(TARGET gnuradio-coopsense PROPERTY SOVERSION)
    install(TARGETS gnuradio-coopsense DESTINATION ${CMAKE_INSTALL_LIBDIR})
    install(FILES ${generated}/coopsense.in DESTINATION . RENAME coopsense_launcher.py)
    return()
endif()

install(CODE "configure_file(\"${generated}/coopsense.in\" \"${generated}/coopsense\" @ONLY)")
install(PROGRAMS ${generated}/coopsense DESTINATION ${CMAKE_INSTALL_BINDIR})
install(DIRECTORY docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR} ${litter})
install(FILES CHANGELOG.md MANIFEST.md CITATION.cff DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES examples/systemd/coopsense-sensor@.service DESTINATION lib/systemd/system)

# For C++ projects: find_package(gnuradio-coopsense), then link gnuradio::gnuradio-coopsense.
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-coopsense)
# GNU Radio may be somewhere that the loader does not search.
set_target_properties(gnuradio-coopsense PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
target_compile_features(gnuradio-coopsense INTERFACE cxx_std_17)
install(TARGETS gnuradio-coopsense EXPORT targets DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(EXPORT targets NAMESPACE gnuradio:: DESTINATION ${config_dir}
        FILE gnuradio-coopsenseTargets.cmake)
install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR} FILES_MATCHING PATTERN *.h)
include(CMakePackageConfigHelpers)
write_basic_package_version_file(${generated}/gnuradio-coopsenseConfigVersion.cmake
                                 COMPATIBILITY SameMinorVersion)
install(FILES cmake/gnuradio-coopsenseConfig.cmake ${generated}/gnuradio-coopsenseConfigVersion.cmake
        DESTINATION ${config_dir})

# Users may be unable to write bytecode there, and would wait for the compiler at every start.
install(CODE "
    if(\"\$ENV{DESTDIR}\" STREQUAL \"\")
        execute_process(COMMAND \"${Python_EXECUTABLE}\" -m compileall -q \"\${prefix}/${package_dir}\")
        execute_process(COMMAND \${ask_layout} advice \"\${prefix}/${CMAKE_INSTALL_BINDIR}\"
                                \"\${prefix}/\${python_dir}\" \"\${prefix}/${blocks_dir}\"
                        OUTPUT_VARIABLE advice)
        message(STATUS \"\${advice}\")
    endif()")

add_custom_target(uninstall
    COMMAND ${Python_EXECUTABLE} ${CMAKE_CURRENT_LIST_DIR}/uninstall.py
            ${PROJECT_BINARY_DIR}/install_manifest.txt
    VERBATIM)
