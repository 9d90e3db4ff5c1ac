package audit

import (
	golangproto "github.com/golang/protobuf/proto" //nolint:staticcheck // The REST gateway reads this package's registry.

	"github.com/cumulusnet/cumulus/x/audit/types"
)

// The REST gateway looks up the enums of a query string in golang/protobuf's registry, and generated
// code fills only gogoproto's. Without this, ?status=DEAL_STATUS_ACTIVE is refused as no number.
//
//nolint:staticcheck // See the import.
func init() {
	golangproto.RegisterEnum("cumulus.audit.v1.DealStatus", types.DealStatus_name, types.DealStatus_value)
	golangproto.RegisterEnum("cumulus.audit.v1.Party", types.Party_name, types.Party_value)
}
