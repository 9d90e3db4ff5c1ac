// Package types holds what the judge and its clients must agree on: messages,
// terms, sign bytes, seeds, deadlines, gas and the verifier. Nothing here reads
// chain state.
package types

const (
	// ModuleName names the module, its account and its error codespace.
	ModuleName = "audit"
	// StoreKey names the module's store.
	StoreKey = ModuleName

	// EventTypeDeal marks every change to a deal, so that transactions can be
	// searched with audit.deal_id=1 whichever typed events they emitted.
	EventTypeDeal = ModuleName
	// AttributeKeyDealID is the one attribute of an EventTypeDeal.
	AttributeKeyDealID = "deal_id"
)
