// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_coopsense_EXPORTS
#define COOPSENSE_API __GR_ATTR_EXPORT
#else
#define COOPSENSE_API __GR_ATTR_IMPORT
#endif
