#pragma once
#include <cstdio>
#include <cstdlib>
#include <string>
namespace busbar {
inline double knob(const char* name, double fallback) {
  const char* text = std::getenv((std::string("K_") + name).c_str());
  return text ? std::atof(text) : fallback;
}
}
