package sandbox

import (
	"bytes"
	"cmp"
	"time"
)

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
