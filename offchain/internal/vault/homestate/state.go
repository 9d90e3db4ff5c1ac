// Package homestate keeps the few things that an owner's home must remember about a vault
// and that the vault itself does not hold, such as the monthly limit.
package homestate

import (
	"crypto/rand"
	"errors"
)

const homeIDSize = 8

// State is what a home remembers.
type State struct {
	// Home is a random id that tells this home's writes from those of other homes.
	Home []byte `json:"home"`
	// Seen is the time of the newest write that this home has read, in Unix nanoseconds.
	Seen   int64    `json:"seen,string"`
	Budget Spending `json:"budget"`
	// ChangeHome and ChangeCounter are the id of the last change that this home has sealed.
	ChangeHome    []byte `json:"change_home,omitempty"`
	ChangeCounter uint64 `json:"change_counter,omitempty,string"`
	// Payer is the address that last funded the vault from this home. With it, that account's balance can be read without its key.
	Payer string `json:"payer,omitempty"`
	// S3Salt is empty until the S3 credentials are rotated.
	S3Salt string `json:"s3_salt,omitempty"`
}

func newState() State {
	state := State{Home: make([]byte, homeIDSize)}
	rand.Read(state.Home)
	return state
}

// HomeID returns Home as an array.
func (s State) HomeID() [homeIDSize]byte { return [homeIDSize]byte(s.Home) }

func (s State) validate() error {
	if len(s.Home) != homeIDSize {
		return errors.New("the home's id has the wrong length")
	}
	return s.Budget.validate()
}
