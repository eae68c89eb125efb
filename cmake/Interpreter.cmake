# SPDX-License-Identifier: GPL-3.0-or-later
# The first python3 on PATH (pyenv, conda, a venv) often cannot import GNU Radio: find one that can.
if(NOT Python_EXECUTABLE)
    string(REPLACE ":" ";" folders "$ENV{PATH}")
    foreach(folder IN LISTS folders ITEMS /usr/bin /usr/local/bin)
        execute_process(COMMAND "${folder}/python3" -c "from gnuradio import gr"
                        RESULT_VARIABLE failed OUTPUT_QUIET ERROR_QUIET)
        if(NOT failed)
            set(Python_EXECUTABLE "${folder}/python3" CACHE FILEPATH "A Python with GNU Radio")
            break()
        endif()
    endforeach()
endif()
if(NOT Python_EXECUTABLE)
    message(FATAL_ERROR "No python3 on PATH can import GNU Radio. Install GNU Radio 3.10, "
                        "or name its interpreter with -DPython_EXECUTABLE=/path/to/python3.")
endif()
