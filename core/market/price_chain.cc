#include "core/market/price_chain.h"
