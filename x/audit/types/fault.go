package types

// Reason tells a fault in words.
func (f Fault) Reason() string {
	switch f {
	case FaultInvalidResponse:
		return "the server answered a challenge with a proof that fails"
	case FaultNoResponse:
		return "the server did not answer a challenge in time"
	case FaultFalseComplaint:
		return "the server complained of a query that is right"
	case FaultFalseEvidence:
		return "the auditor objected to a proof that verifies"
	case FaultWrongQuery:
		return "the auditor signed a query with the wrong seed"
	case FaultInvalidClose:
		return "the auditor closed with a proof that fails"
	case FaultNoClose:
		return "the auditor neither closed nor challenged the last round in time"
	case FaultNoHandOver:
		return "the server did not hand over a demanded chunk in time"
	default:
		return f.String()
	}
}
