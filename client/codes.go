package client

import "github.com/interlock-cad/interlock/internal/problem"

// The codes of an [*Error], as [Code] returns them. A newer server may have more.
const (
	// The request cannot be read, or a value in it is wrong.
	CodeMalformed            = problem.CodeMalformed
	CodeInvalidValue         = problem.CodeInvalidValue // Error.Field names it
	CodeTooLarge             = problem.CodeTooLarge
	CodeLimitReached         = problem.CodeLimitReached
	CodeMethodNotAllowed     = problem.CodeMethodNotAllowed
	CodeIdempotencyKeyReused = problem.CodeIdempotencyKeyReused // for another request

	// The caller may not, or the thing is not there.
	CodeUnauthorized   = problem.CodeUnauthorized // the token is missing, wrong or revoked
	CodeForbidden      = problem.CodeForbidden
	CodeNotFound       = problem.CodeNotFound // or hidden from the caller
	CodeModuleDisabled = problem.CodeModuleDisabled

	// A lock or a handoff is refused.
	CodeHardInterference = problem.CodeHardInterference // Error.Holder has it
	CodeNoHandoffRequest = problem.CodeNoHandoffRequest

	// A push does not move the head, and is kept as Error.CheckpointID.
	CodeSessionLost   = problem.CodeSessionLost
	CodeStaleBase     = problem.CodeStaleBase
	CodeLockedByOther = problem.CodeLockedByOther
	CodeMergeConflict = problem.CodeMergeConflict
	CodeDamagedFile   = problem.CodeDamagedFile
	CodeNewerRelease  = problem.CodeNewerRelease
	CodeRetired       = problem.CodeRetired // also for a lock or a move

	// The present state rules the request out.
	CodeAlreadyDone        = problem.CodeAlreadyDone
	CodeAlreadyExists      = problem.CodeAlreadyExists
	CodeBlobMissing        = problem.CodeBlobMissing
	CodeCompacted          = problem.CodeCompacted
	CodeHeadMoved          = problem.CodeHeadMoved
	CodeInUse              = problem.CodeInUse
	CodeLastAdmin          = problem.CodeLastAdmin
	CodeNotRecomputed      = problem.CodeNotRecomputed
	CodeNeedsRecompute     = problem.CodeNeedsRecompute
	CodeNoDelta            = problem.CodeNoDelta
	CodeOffloadingDisabled = problem.CodeOffloadingDisabled
	CodeOldCopy            = problem.CodeOldCopy // see Push.RefuseOldCopy
	CodePermanent          = problem.CodePermanent
	CodePreconditionFailed = problem.CodePreconditionFailed
	CodeReserved           = problem.CodeReserved
	CodeSchemaDrift        = problem.CodeSchemaDrift
	CodeWrongSeq           = problem.CodeWrongSeq

	// The fault is not in the request.
	CodeRateLimited    = problem.CodeRateLimited
	CodeTooManyStreams = problem.CodeTooManyStreams
	CodeUnavailable    = problem.CodeUnavailable
	CodeInternal       = problem.CodeInternal
	CodeHTTPError      = problem.Foreign // the answer is not Interlock's: a proxy's page, perhaps
)
