// Marks the external value in which the MPI addon hands its team to the ordinary one.
#pragma once
#include <node_api.h>

namespace busbar {

inline constexpr napi_type_tag kTeamTag{0x6275736261722d6d, 0x70692d7465616d31};

}  // namespace busbar
