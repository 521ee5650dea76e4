package config

import "time"

// A Request is one Set, with the extensions that govern it.
type Request struct {
	// Edit is nil for a Set that carries no operation.
	Edit     Edit
	Commit   *Commit
	Election *Election
}

// A CommitAction is a step of a confirmed commit.
type CommitAction uint8

// The steps of the gNMI commit-confirmed extension.
const (
	CommitStart CommitAction = iota + 1
	CommitConfirm
	CommitCancel
	CommitSetRollback
)

// A Commit is the commit-confirmed extension of a Set.
type Commit struct {
	ID     string
	Action CommitAction
	// Rollback is how long CommitStart and CommitSetRollback wait for confirmation.
	Rollback time.Duration
}

// An Election is the master-arbitration extension of a Set.
type Election struct {
	Role      string
	High, Low uint64
}
