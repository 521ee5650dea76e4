package server

import (
	"context"
	"errors"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/pcep-gnmid/pcep-gnmid/internal/config"
	"github.com/pcep-gnmid/pcep-gnmid/internal/users"
)

// Set implements gNMI §3.4.
func (s *service) Set(ctx context.Context, req *gnmi.SetRequest) (*gnmi.SetResponse, error) {
	// Deferred, so that a Set that panics is in the log too.
	start, result := time.Now(), errInternal
	defer func() { s.audit(ctx, req, result, time.Since(start)) }()
	if result = setStatus(s.set(ctx, req)); result != nil {
		return nil, result
	}
	return setResponse(req, time.Now()), nil
}

func (s *service) set(ctx context.Context, req *gnmi.SetRequest) error {
	if c := callerOf(ctx); c.Role != users.ReadWrite {
		return status.Errorf(codes.PermissionDenied, "user %q is read-only", c.Name)
	}
	if s.opts.Config == nil {
		return status.Error(codes.Unimplemented, "this target is read-only")
	}
	request, err := setExtensions(req.GetExtension())
	if err != nil {
		return err
	}
	if len(req.GetDelete())+len(req.GetReplace())+len(req.GetUpdate())+len(req.GetUnionReplace()) > 0 {
		if request.Commit != nil && request.Commit.Action != config.CommitStart {
			return status.Error(codes.InvalidArgument, "a commit cannot be amended: send the Set that confirms, cancels or extends it with no operations")
		}
		if request.Edit, err = config.FromSet(req); err != nil {
			return err
		}
	}
	return s.opts.Config.Set(ctx, request)
}

// setResponse answers each operation in the order of application, with its path
// as the client spelled it (gNMI §3.4.2).
func setResponse(req *gnmi.SetRequest, at time.Time) *gnmi.SetResponse {
	resp := &gnmi.SetResponse{Prefix: req.GetPrefix(), Timestamp: at.UnixNano()}
	answer := func(op gnmi.UpdateResult_Operation, path *gnmi.Path) {
		resp.Response = append(resp.Response, &gnmi.UpdateResult{Op: op, Path: path})
	}
	eachOperation(req, answer)
	return resp
}

func eachOperation(req *gnmi.SetRequest, visit func(gnmi.UpdateResult_Operation, *gnmi.Path)) {
	for _, path := range req.GetDelete() {
		visit(gnmi.UpdateResult_DELETE, path)
	}
	for _, u := range req.GetUnionReplace() {
		visit(gnmi.UpdateResult_UNION_REPLACE, u.GetPath())
	}
	for _, u := range req.GetReplace() {
		visit(gnmi.UpdateResult_REPLACE, u.GetPath())
	}
	for _, u := range req.GetUpdate() {
		visit(gnmi.UpdateResult_UPDATE, u.GetPath())
	}
}

// faultCodes follows gNMI §3.4.7 and the documents of the two extensions.
var faultCodes = map[config.Fault]codes.Code{
	config.Invalid:      codes.InvalidArgument,
	config.UnknownPath:  codes.NotFound,
	config.Unsupported:  codes.Unimplemented,
	config.Precondition: codes.FailedPrecondition,
	config.NotMaster:    codes.PermissionDenied,
	config.Exhausted:    codes.ResourceExhausted,
	config.Unavailable:  codes.Unavailable,
}

// setStatus gives the failure of a Set its status code.
func setStatus(err error) error {
	if refusal, ok := errors.AsType[*config.Error](err); ok && faultCodes[refusal.Fault] != codes.OK {
		return status.Error(faultCodes[refusal.Fault], clipText(err.Error(), maxStatusBytes))
	}
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
		return status.FromContextError(err).Err()
	}
	if _, ok := status.FromError(err); ok {
		return err
	}
	return status.Error(codes.Internal, clipText(err.Error(), maxStatusBytes))
}
