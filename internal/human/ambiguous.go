package human

import "fmt"

// AmbiguousError refuses a value that different people mean differently.
type AmbiguousError struct {
	Text string
	// Advice names the doubt, and how to write either meaning.
	Advice string
	// Literal is a plain spelling of what Text says if taken by the letter. It
	// is for a daemon, which has bonds to keep and cannot stop to ask.
	Literal string
}

func (e *AmbiguousError) Error() string { return fmt.Sprintf("%q is ambiguous: %s", e.Text, e.Advice) }
