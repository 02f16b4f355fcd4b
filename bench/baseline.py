"""The benchmark's peer: revoker's main job, written directly with boto3.

It does less than revoker: one bare token, and no protected check, queue or look after deleting.
"""
import base64
import hmac
import http.client
import json
import os
import time
from typing import Any, Dict, List
from urllib.parse import urlsplit

import boto3

secrets = boto3.client("secretsmanager")
events = boto3.client("events")
slack_url = urlsplit(os.environ["REVOKER_SLACK_URL"])
slack = http.client.HTTPSConnection(slack_url.netloc)
keys: List[bytes] = []


def is_signed(headers: Dict[str, str], body: str) -> bool:
    if not keys:
        value = secrets.get_secret_value(SecretId=os.environ["REVOKER_KEYS_SECRET"])["SecretString"]
        keys.append(base64.b64decode(json.loads(value)["webhook"]))
    timestamp = headers["webhook-timestamp"]
    mac = hmac.digest(keys[0], f"{headers['webhook-id']}.{timestamp}.{body}".encode(), "sha256")
    signature = "v1," + base64.b64encode(mac).decode()
    return hmac.compare_digest(signature, headers["webhook-signature"]) and abs(time.time() - int(timestamp)) < 300


def handle(event: Dict[str, Any]) -> Dict[str, Any]:
    if not is_signed(event["headers"], event["body"]):
        return {"statusCode": 401, "body": "{}"}
    name = json.loads(event["body"])["secret_id"]
    token = secrets.get_secret_value(SecretId=name)["SecretString"]
    slack.request("POST", slack_url.path + "auth.revoke", headers={"Authorization": "Bearer " + token})
    if not json.load(slack.getresponse()).get("revoked"):
        return {"statusCode": 422, "body": "{}"}
    secrets.tag_resource(SecretId=name, Tags=[{"Key": "revoker:status", "Value": "revoked"}])
    secrets.delete_secret(SecretId=name, RecoveryWindowInDays=7)
    answer = json.dumps({"outcome": "revoked", "secret_id": name})
    events.put_events(Entries=[{"Source": "revoker", "DetailType": "Revocation Result", "Detail": answer}])
    return {"statusCode": 200, "body": answer}


def main() -> None:
    runtime = http.client.HTTPConnection(os.environ["AWS_LAMBDA_RUNTIME_API"])
    while True:
        runtime.request("GET", "/2018-06-01/runtime/invocation/next")
        invocation = runtime.getresponse()
        answer = json.dumps(handle(json.load(invocation))).encode()
        request_id = invocation.headers["Lambda-Runtime-Aws-Request-Id"]
        runtime.request("POST", f"/2018-06-01/runtime/invocation/{request_id}/response", answer)
        runtime.getresponse().read()


if __name__ == "__main__":
    main()
