package types

import errorsmod "cosmossdk.io/errors"

// The reasons to reject a message. A rejected message changes nothing.
var (
	ErrInvalidParams     = errorsmod.Register(ModuleName, 2, "invalid parameters")
	ErrInvalidAddress    = errorsmod.Register(ModuleName, 3, "invalid address")
	ErrInvalidAmount     = errorsmod.Register(ModuleName, 4, "invalid amount")
	ErrInvalidProvider   = errorsmod.Register(ModuleName, 5, "invalid registration")
	ErrInvalidTerms      = errorsmod.Register(ModuleName, 6, "invalid terms")
	ErrInvalidOffer      = errorsmod.Register(ModuleName, 7, "invalid offer")
	ErrNotRegistered     = errorsmod.Register(ModuleName, 8, "not registered")
	ErrInsufficientBond  = errorsmod.Register(ModuleName, 9, "not enough free deposit")
	ErrBadSignature      = errorsmod.Register(ModuleName, 10, "bad signature")
	ErrReceiptUsed       = errorsmod.Register(ModuleName, 11, "receipt already used")
	ErrReceiptExpired    = errorsmod.Register(ModuleName, 12, "receipt expired")
	ErrDealNotFound      = errorsmod.Register(ModuleName, 13, "no such deal")
	ErrWrongStatus       = errorsmod.Register(ModuleName, 14, "wrong deal status")
	ErrWrongSender       = errorsmod.Register(ModuleName, 15, "wrong sender")
	ErrWrongPeriod       = errorsmod.Register(ModuleName, 16, "not the running period")
	ErrWrongRound        = errorsmod.Register(ModuleName, 17, "wrong round")
	ErrNotDue            = errorsmod.Register(ModuleName, 18, "not due yet")
	ErrTooLate           = errorsmod.Register(ModuleName, 19, "deadline passed")
	ErrAlreadyClosed     = errorsmod.Register(ModuleName, 20, "a closing proof is on record")
	ErrAlreadyChallenged = errorsmod.Register(ModuleName, 21, "round already challenged")
	ErrChallengeQuota    = errorsmod.Register(ModuleName, 22, "no challenges left in this period")
	ErrNoChallenge       = errorsmod.Register(ModuleName, 23, "no open challenge")
	ErrDismissed         = errorsmod.Register(ModuleName, 24, "the auditor is dismissed")
	ErrMalformedProof    = errorsmod.Register(ModuleName, 25, "undecodable proof")
	ErrInvalidGenesis    = errorsmod.Register(ModuleName, 26, "invalid genesis")
)
