package sandbox

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

const (
	current  = "AWSCURRENT"
	previous = "AWSPREVIOUS"
	pending  = "AWSPENDING"
)

// A count in a pattern would slow the start of every command, so lengths are checked apart.
var (
	legalTag  = regexp.MustCompile(`^[\p{L}\p{N} +\-=._:/@]*$`)
	legalName = regexp.MustCompile(`^[\w/+=.@!#-]+$`)
	suffixed  = regexp.MustCompile(`-\w{6}$`)
)

// A Secret is a secret's state, all but its values.
type Secret struct {
	Name, ARN        string
	Description      string
	LastRead         time.Time // midnight, in UTC
	Tags             map[string]string
	Stages           map[string]string // the version of each stage
	Created, Deleted time.Time
	LastChanged      time.Time // by any write, also of a tag
	Owner            string    // the service that manages it, which takes no tags and no deletion
	Replicas         []string  // regions
	// Primary is the region of the secret that this one is a replica of. A replica takes no tags, no value and no deletion.
	Primary string
	// CrossAccount is set if the replicas, or the primary, are in another account.
	CrossAccount bool
	// Undecryptable is set if the caller may not use the secret's KMS key.
	Undecryptable bool
	Rotation      Rotation
}

// Rotation is a secret's rotation settings.
type Rotation struct {
	Enabled            bool
	Function, Schedule string
	Last               time.Time
}

type secret struct {
	Secret
	versions map[string]*version
	history  []snapshot // for a listing that lags
	toRotate string     // the version of a rotation that has been asked for
	replicas []replica  // that follow it
}

type version struct {
	data    []byte
	binary  bool
	created time.Time
}

type snapshot struct {
	at time.Time
	Secret
}

func (c *secret) copy() Secret {
	state := c.Secret
	state.Tags = maps.Clone(c.Tags)
	state.Stages = maps.Clone(c.Stages)
	return state
}

// changed follows every write.
func (p *Place) changed(c *secret) {
	c.LastChanged = time.Now()
	if p.lag() > 0 {
		c.history = append(c.history, snapshot{time.Now(), c.copy()})
	}
	for _, r := range c.replicas {
		r.follow(c)
	}
}

func (s *Sandbox) id() string { return fmt.Sprintf("00000000-0000-4000-8000-%012d", s.next()) }

// find takes a name, an ARN, or an ARN with no suffix. A name that ends like a suffix breaks the last, as it does in AWS.
func (p *Place) find(id string) *secret {
	name, isARN := strings.CutPrefix(id, p.arnPrefix())
	if !isARN || !suffixed.MatchString(name) {
		return p.byName[name]
	}
	c := p.byName[name[:len(name)-7]]
	if c != nil && c.ARN == id {
		return c
	}
	return nil
}

type secretOperation func(*Place, *secret, Input) Reply

var secretOperations = map[string]secretOperation{
	"DescribeSecret":           func(_ *Place, c *secret, _ Input) Reply { return c.Described() },
	"GetSecretValue":           (*Place).getValue,
	"PutSecretValue":           (*Place).putValue,
	"ListSecretVersionIds":     (*Place).listVersions,
	"UpdateSecretVersionStage": (*Place).moveStage,
	"TagResource":              (*Place).tag,
	"UntagResource":            (*Place).untag,
	"DeleteSecret":             (*Place).deleteSecret,
	"RestoreSecret":            (*Place).restoreSecret,
	"ReplicateSecretToRegions": (*Place).replicate,
	"RotateSecret":             (*Place).rotateSecret,
	"CancelRotateSecret":       (*Place).cancelRotation,
}

// onSecrets serves a call to Secrets Manager.
func (p *Place) onSecrets(name string, in Input) Reply {
	switch name {
	case "CreateSecret":
		return p.createSecret(in)
	case "ListSecrets":
		return p.listSecrets(in)
	}
	if operation, known := secretOperations[name]; known {
		return p.onSecret(name, in, operation)
	}
	return AWSError("UnknownOperationException", "The sandbox does not have "+name+".")
}

func (p *Place) onSecret(name string, in Input, operation secretOperation) Reply {
	c := p.find(in.SecretID)
	switch {
	case p.isForeign(in.SecretID):
		return AWSError("AccessDeniedException", "No resource-based policy allows the secretsmanager:"+name+" action.")
	case c == nil:
		return AWSError("ResourceNotFoundException", "There is no such secret.")
	case !c.Deleted.IsZero() && !slices.Contains([]string{"DescribeSecret", "RestoreSecret", "ListSecretVersionIds"}, name):
		return AWSError("InvalidRequestException", "The secret is scheduled for deletion.")
	case c.Owner != "" && slices.Contains([]string{"TagResource", "UntagResource", "DeleteSecret"}, name):
		return AWSError("InvalidRequestException", "A service owns the secret.")
	case c.Primary != "" && slices.Contains([]string{"TagResource", "UntagResource", "DeleteSecret", "PutSecretValue"}, name):
		return AWSError("InvalidParameterException", "The operation is not permitted on a replica.")
	case c.Undecryptable && name == "GetSecretValue":
		return AWSError("AccessDeniedException", "Access to KMS is not allowed")
	}
	reply := operation(p, c, in)
	isRead := slices.Contains([]string{"DescribeSecret", "GetSecretValue", "ListSecretVersionIds"}, name)
	if reply.Status == http.StatusOK && !isRead {
		p.changed(c)
	}
	return reply
}

func (c *secret) named(more object) Reply {
	reply := object{"ARN": c.ARN, "Name": c.Name}
	maps.Copy(reply, more)
	return ok(reply)
}

func (p *Place) createSecret(in Input) Reply {
	old := p.byName[in.Name]
	switch {
	case old != nil && !old.Deleted.IsZero():
		return AWSError("InvalidRequestException", "A secret with this name is scheduled for deletion.")
	case old != nil:
		return AWSError("ResourceExistsException", "A secret with this name exists.")
	case !IsName(in.Name):
		return AWSError("ValidationException", "The name has characters that a name may not have.")
	}
	c := &secret{versions: map[string]*version{}, Secret: Secret{
		Name: in.Name, ARN: fmt.Sprintf("%s%s-%06x", p.arnPrefix(), in.Name, p.box.next()),
		Tags: map[string]string{}, Stages: map[string]string{}, Created: time.Now(), Description: in.Description,
	}}
	reply := p.tag(c, in)
	hasValue := in.SecretString != nil || in.SecretBinary != nil
	if reply.Status == http.StatusOK && hasValue {
		reply = p.putValue(c, in)
	}
	if reply.Status == http.StatusOK {
		p.secrets = append(p.secrets, c)
		p.byName[c.Name] = c
		p.changed(c)
	}
	return reply
}

func (p *Place) tag(c *secret, in Input) Reply {
	tags := maps.Clone(c.Tags)
	for _, tag := range in.Tags {
		if !legalTag.MatchString(tag.Key+tag.Value) || len(tag.Key) > 127 || utf8.RuneCountInString(tag.Value) > 255 {
			return AWSError("InvalidRequestException", "A tag is too long, or has characters that a tag may not have.")
		}
		tags[tag.Key] = tag.Value
	}
	own := slices.DeleteFunc(slices.Collect(maps.Keys(tags)), func(key string) bool { return strings.HasPrefix(key, "aws:") })
	if len(own) > 50 {
		return AWSError("InvalidParameterException", "A secret takes 50 tags.")
	}
	c.Tags = tags
	return c.named(nil)
}

func (p *Place) untag(c *secret, in Input) Reply {
	maps.DeleteFunc(c.Tags, func(key, _ string) bool { return slices.Contains(in.TagKeys, key) })
	return c.named(nil)
}

func (p *Place) deleteSecret(c *secret, in Input) Reply {
	days := cmp.Or(in.RecoveryWindowInDays, 30)
	switch {
	case len(c.Replicas) > 0:
		return AWSError("InvalidParameterException", "The secret has replicas.")
	case days < 7 || days > 30:
		return AWSError("InvalidParameterException", "The recovery window is 7 to 30 days.")
	case in.ForceDeleteWithoutRecovery:
		delete(p.byName, c.Name)
		p.secrets = slices.DeleteFunc(p.secrets, func(other *secret) bool { return other == c })
	}
	c.Deleted = time.Now()
	c.Rotation.Enabled = false
	c.toRotate = ""
	return c.named(object{"DeletionDate": epoch(time.Now().AddDate(0, 0, days))})
}

func (p *Place) restoreSecret(c *secret, _ Input) Reply {
	c.Deleted = time.Time{}
	return c.named(nil)
}

func (p *Place) replicate(c *secret, in Input) Reply {
	for _, added := range in.AddReplicaRegions {
		c.Replicas = append(c.Replicas, added.Region)
	}
	return c.named(nil)
}

func (p *Place) getValue(c *secret, in Input) Reply {
	id := cmp.Or(in.VersionID, c.Stages[cmp.Or(in.VersionStage, current)])
	v := c.versions[id]
	lacksStage := in.VersionStage != "" && c.Stages[in.VersionStage] != id
	if v == nil || lacksStage {
		return AWSError("ResourceNotFoundException", "The secret has no such value.")
	}
	c.LastRead = time.Now().UTC().Truncate(24 * time.Hour)
	reply := object{"VersionId": id, "VersionStages": c.stagesOf(id), "CreatedDate": epoch(v.created), "SecretString": string(v.data)}
	if v.binary {
		reply["SecretString"] = nil
		reply["SecretBinary"] = v.data
	}
	return c.named(reply)
}

func (p *Place) putValue(c *secret, in Input) Reply {
	v := &version{data: in.SecretBinary, binary: in.SecretString == nil, created: time.Now()}
	if !v.binary {
		v.data = []byte(*in.SecretString)
	}
	id := cmp.Or(in.ClientRequestToken, p.box.id())
	old := c.versions[id]
	switch {
	case len(v.data) == 0 || len(v.data) > 64<<10 || len(id) < 32 || len(id) > 64:
		return AWSError("ValidationException", "A value has 1 byte to 64 KiB, and its id 32 to 64 characters.")
	case old != nil && !bytes.Equal(old.data, v.data):
		return AWSError("ResourceExistsException", "A version takes a value once.")
	case old == nil:
		c.versions[id] = v
		if len(in.VersionStages) == 0 || c.Stages[current] == "" {
			c.label(current, id)
		}
		for _, stage := range in.VersionStages {
			c.label(stage, id)
		}
		if c.Stages[current] == id && c.Stages[pending] != id && c.Rotation.Enabled { // the rotation is abandoned
			delete(c.Stages, pending)
		}
	}
	return c.named(object{"VersionId": id, "VersionStages": c.stagesOf(id)})
}

func (c *secret) label(stage, id string) {
	old := c.Stages[current]
	if stage == current && old != "" && old != id {
		c.Stages[previous] = old
	}
	c.Stages[stage] = id
}

func (p *Place) moveStage(c *secret, in Input) Reply {
	holder := c.Stages[in.VersionStage]
	isThereAlready := holder == in.MoveToVersionID && in.RemoveFromVersionID == ""
	switch {
	case in.MoveToVersionID != "" && c.versions[in.MoveToVersionID] == nil:
		return AWSError("ResourceNotFoundException", "The secret has no such version.")
	case holder != in.RemoveFromVersionID && !isThereAlready:
		return AWSError("InvalidParameterException", "RemoveFromVersionId must be the version that has the stage.")
	case in.MoveToVersionID != "":
		c.label(in.VersionStage, in.MoveToVersionID)
	case in.VersionStage == current:
		return AWSError("InvalidParameterException", "AWSCURRENT can only be moved.")
	default:
		delete(c.Stages, in.VersionStage)
	}
	return c.named(nil)
}
