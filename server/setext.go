package server

import (
	"time"

	"github.com/openconfig/gnmi/proto/gnmi_ext"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
)

const (
	// defaultRollback is that of the commit-confirmed extension, §3.2.1.
	defaultRollback = 10 * time.Minute
	// maxIDBytes bounds the ID of a commit and of a role, which are stored.
	maxIDBytes = 256
)

// setExtensions returns a Request that holds the extensions of a Set.
func setExtensions(extensions []*gnmi_ext.Extension) (config.Request, error) {
	var request config.Request
	for _, extension := range extensions {
		var err error
		switch ext := extension.GetExt().(type) {
		case *gnmi_ext.Extension_Commit:
			if request.Commit != nil {
				return request, status.Error(codes.InvalidArgument, "a Set takes one commit extension")
			}
			request.Commit, err = parseCommit(ext.Commit)
		case *gnmi_ext.Extension_MasterArbitration:
			if request.Election != nil {
				return request, status.Error(codes.InvalidArgument, "a Set takes one master_arbitration extension")
			}
			request.Election, err = parseElection(ext.MasterArbitration)
		default:
			err = unsupportedExtension("Set", extension)
		}
		if err != nil {
			return request, err
		}
	}
	return request, nil
}

func parseCommit(ext *gnmi_ext.Commit) (*config.Commit, error) {
	commit := &config.Commit{ID: ext.GetId()}
	if commit.ID == "" || len(commit.ID) > maxIDBytes {
		return nil, status.Errorf(codes.InvalidArgument, "the commit extension needs an id of 1 to %d bytes", maxIDBytes)
	}
	var err error
	switch ext.GetAction().(type) {
	case *gnmi_ext.Commit_Commit:
		commit.Action, commit.Rollback = config.CommitStart, defaultRollback
		// A zero duration is taken as none, not as a rollback at once.
		if d := ext.GetCommit().GetRollbackDuration(); d.AsDuration() != 0 {
			commit.Rollback, err = parseRollback(d)
		}
	case *gnmi_ext.Commit_Confirm:
		commit.Action = config.CommitConfirm
	case *gnmi_ext.Commit_Cancel:
		commit.Action = config.CommitCancel
	case *gnmi_ext.Commit_SetRollbackDuration:
		commit.Action = config.CommitSetRollback
		commit.Rollback, err = parseRollback(ext.GetSetRollbackDuration().GetRollbackDuration())
	default:
		err = status.Error(codes.InvalidArgument, "the commit extension needs an action: commit, confirm, cancel or set_rollback_duration")
	}
	return commit, err
}

func parseRollback(d *durationpb.Duration) (time.Duration, error) {
	if !d.IsValid() || d.AsDuration() <= 0 {
		return 0, status.Error(codes.InvalidArgument, "rollback_duration must be greater than zero")
	}
	return d.AsDuration(), nil
}

func parseElection(ext *gnmi_ext.MasterArbitration) (*config.Election, error) {
	id, role := ext.GetElectionId(), ext.GetRole().GetId()
	if id == nil {
		return nil, status.Error(codes.InvalidArgument, "the master_arbitration extension needs an election_id")
	}
	if len(role) > maxIDBytes {
		return nil, status.Errorf(codes.InvalidArgument, "the id of a role has at most %d bytes", maxIDBytes)
	}
	return &config.Election{Role: role, High: id.GetHigh(), Low: id.GetLow()}, nil
}
