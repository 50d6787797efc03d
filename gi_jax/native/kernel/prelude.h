// Included before an instruction set is switched on, so that library code stays portable:
// the linker may keep any one copy of an inline function.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

#include "problem.h"
#include "scratch.h"
