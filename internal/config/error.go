package config

import "fmt"

// A Fault is the kind of reason for which a Set is refused. The server maps
// each to a gRPC status code.
type Fault uint8

// The kinds of refusal.
const (
	Invalid      Fault = iota + 1 // wrong whatever the state of the network
	UnknownPath                   // names a node that the schema does not have
	Unsupported                   // valid gNMI that the gateway does not implement
	Precondition                  // a head-end or a pending commit stands in the way
	NotMaster                     // lost master arbitration
	Exhausted                     // over a limit, or the disk is full
	Unavailable                   // the store cannot be reached; worth trying again
)

// An Error is a refusal of a Set, worded for the operator.
type Error struct {
	Fault Fault
	err   error
}

// Errorf returns an *Error whose text is formatted as by fmt.Errorf.
func Errorf(fault Fault, format string, args ...any) error {
	return &Error{Fault: fault, err: fmt.Errorf(format, args...)}
}

func (e *Error) Error() string { return e.err.Error() }
func (e *Error) Unwrap() error { return e.err }
