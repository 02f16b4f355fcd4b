package job

// A Reason is one thing that a result has to say. Code acts on its Code, and never on its sentence.
type Reason struct {
	Code    Code
	Details []any // what the sentence names: see sentences.go
}

// Because returns a reason.
func Because(code Code, details ...any) Reason { return Reason{code, details} }

// IsZero reports whether r is no reason.
func (r Reason) IsZero() bool { return r.Code == 0 }

// A Code is a kind of reason.
type Code int

// What became of the tokens.
const (
	Confirmed Code = iota + 1
	DeadAlready
	NotConfirmed
	StillLive
	ProviderRefused
	UnknownToProvider
	UnusualShape
	Advice
	IgnoredPlaceholder
	IgnoredPiece
	PassedOver
	PairMayBeRenewed
	NotTested
	OwnerNotLearned
	Verbatim // a sentence that came from elsewhere, such as a deployed endpoint
)

// Why a job revoked nothing.
const (
	OutsidePrefixes Code = iota + 100
	IsKeysSecret
	NoSuchSecret
	SecretProtected
	TokenProtected
	OwnToken
	NewerValue
	HoldsNoToken
	NoTokenAtKey
	NothingReplaced
	ProviderOff
	DeletedUnproven
	TagProblem
)

// Why a token was passed over. These are clauses.
const (
	Exchanged Code = iota + 200
	StillInUse
	OwnerUnclear
	NoRevokeCall
	ProtectedExample
	ProtectedElsewhere
)

// Why a secret is kept. These are clauses.
const (
	CurrentInUse Code = iota + 300
	StoredSince
	OtherTokens
	OwnerSaysMark
	SettingSaysMark
	HoldsMore
	HoldsOffToken
	HasReplicas
	IsReplica
	ServiceOwns
	StackOwns
	OlderToken
	EarlierRequest
	VersionUnread
	NotAllDead
	NoRoomForTags
	DeletionRejected
	ProtectedMeanwhile
)

// What became of the secret.
const (
	Kept Code = iota + 400
	AlsoKept
	KeptAs
	LeftAsItIs
	HowToRevokePrevious
	HowToRevokeVersion
	HowToDelete
	HowToRestore
	DeletionUndone
	RestoredNewerValue
	RotationTurnedOff
	NothingChanged
	WouldDelete
	WouldKeep
	WouldCheckDeletion
	CannotPredict
)

// What failed. Each takes an error.
const (
	CannotRead Code = iota + 500
	CannotReadVersions
	CannotCheckProtected
	CannotMark
	CannotDelete
	CannotRestore
	CannotList
	CannotFinishSearch
	CannotStartSearch
	CannotReadAlert
	CannotResolveAlert
	CannotReadMessage
	MessagePanicked
	CannotReplay
	CannotQueue
	CannotChange
)

// What happens next.
const (
	InQueue Code = iota + 600
	WillRetry
	SendAgain
	RunAgain
	HoldersFollow
	AlertResolved
	AlertHasNoToken
	SearchRepeats
	NoHolder
	SomeUnread
	NoMatchForIncident
	NoSecretForTeam
)

// What the schedules and rotation found.
const (
	HintFoundNothing Code = iota + 700
	StatusCleared
	FoundDeadToken
	RunSummary
	ProtectedUnreadable
	PendingTooLong
	RotationLate
	RotationOrphaned
	Rotating
	RotatingFromNow
	RotationTakenBack
	RotatedRecently
	RotationNotStarted
	StepFailed
	PairsRenewed
	RenewalProblem
)

// Why rotation did not renew a token. These are clauses.
const (
	PairIsRevoked Code = iota + 800
	PairIsWanted
	PairIsEncoded
	PairIsNoConfig
	PairsUnclear
	PairNotRenewed
	PairOfOtherKind
	OtherValueIsCurrent
)

// What only the command line says.
const (
	Interrupted Code = iota + 900
	DidYouMean
	AddPrefix
	NowProtected
	NowUnprotected
	EndDateIs
	EndDateRemoved
	EndDateHasPassed
	EndDateUsed
	ProtectionWins
	NotDeleted
	RestoredByHand
)
