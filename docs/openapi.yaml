openapi: 3.0.3
info:
  title: revoker
  version: "1"
  description: >-
    Revokes tokens that are kept in AWS Secrets Manager, or that have leaked. api.md and runbook.md explain the answers.
    A later release may add fields and values, so ignore those that you do not know.
servers:
  - url: http://127.0.0.1:4599
    description: The sandbox. For a deployed stack, use its output Url.
paths:
  /v1/revoke:
    post:
      operationId: revoke
      summary: Revoke the tokens in a secret, or one leaked token
      security:
        - signature: []
      parameters:
        - name: webhook-id
          in: header
          required: true
          description: Unique for each request. Keep it when you send a request again.
          schema: {type: string}
        - name: webhook-timestamp
          in: header
          required: true
          description: Unix seconds. By default it must be within five minutes of now.
          schema: {type: integer, format: int64}
      requestBody:
        required: true
        content:
          application/json:
            schema:
              oneOf:
                - $ref: "#/components/schemas/Request"
                - $ref: "#/components/schemas/Envelope"
            example: {secret_id: slack/acme, reason: laptop stolen}
      responses:
        "200":
          description: Every token is dead, or this was a dry run.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Result"
                  - properties: {outcome: {enum: [revoked, already_revoked, dry_run]}}
        "202":
          description: A token may still be live. The work is in the queue.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Result"
                  - properties: {outcome: {enum: [pending]}}
        "400":
          description: The body is wrong. The message names the field.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Error"
                  - properties: {error: {enum: [bad_request]}}
        "401":
          description: The signature is missing, wrong or too old.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Error"
                  - properties: {error: {enum: [bad_signature]}}
        "403":
          description: The secret is outside the prefixes, is the keys secret, or is in an account or region that the stack does not cover.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Result"
                  - properties: {outcome: {enum: [out_of_scope]}}
        "404":
          description: There is no such secret.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Result"
                  - properties: {outcome: {enum: [not_found]}}
        "409":
          description: Nothing was revoked, because a token is protected or someone stored a new value.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Result"
                  - properties: {outcome: {enum: [protected, superseded]}}
        "413":
          description: The body is over 1 MiB.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Error"
                  - properties: {error: {enum: [too_large]}}
        "422":
          description: A token may still be live and needs a person, or there is no token.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Result"
                  - properties: {outcome: {enum: [refused, unconfirmed, unsupported, no_token]}}
        "500":
          description: A permission or a setting is wrong. The message names it.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Error"
                  - properties: {error: {enum: [access_denied, misconfigured]}}
        "503":
          description: The work is neither finished nor queued. Send the request again.
          headers:
            Retry-After:
              required: true
              description: Seconds to wait.
              schema: {type: integer}
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Error"
                  - properties: {error: {enum: [not_queued, unavailable]}}
        default:
          description: API Gateway's own answer, such as 429 for over 50 requests a second. Send the request again.
components:
  securitySchemes:
    signature:
      type: apiKey
      in: header
      name: webhook-signature
      description: >-
        As Standard Webhooks specifies: "v1," and the base64 HMAC-SHA256 of "<webhook-id>.<webhook-timestamp>.<body>".
        The key is the base64-decoded entry "webhook" of the keys secret.
  schemas:
    Versions:
      description: The versions that a dry run looked at. A request that is given them revokes no token that was stored since.
      type: object
      additionalProperties: false
      required: [current]
      properties:
        current: {type: string}
        previous: {type: string}
        pending: {type: string}
    Request:
      description: Give exactly one of secret_id and token. key, versions and AWSPREVIOUS go only with secret_id.
      type: object
      additionalProperties: false
      oneOf:
        - required: [secret_id]
        - required: [token]
      properties:
        secret_id: {type: string, minLength: 1, maxLength: 2048, description: "The secret's name or ARN, which may have ! and #."}
        key: {type: string, minLength: 1, maxLength: 2048, description: "Only the token at this dotted path, with its refresh token."}
        version_stage: {type: string, enum: [AWSCURRENT, AWSPREVIOUS], description: AWSPREVIOUS revokes the tokens that the current value replaced.}
        token: {type: string, minLength: 1, maxLength: 2048, description: A leaked token.}
        reason: {type: string, maxLength: 1000, description: Free text for the record.}
        actor: {type: string, maxLength: 1000, description: Who is asking. revoker does not check it.}
        versions: {$ref: "#/components/schemas/Versions"}
        dry_run: {type: boolean, description: "Only ask whether the tokens are live, and change nothing."}
    Envelope:
      description: The envelope of Standard Webhooks. revoker reads only data.
      type: object
      additionalProperties: false
      required: [data]
      properties:
        type: {type: string}
        timestamp: {type: string}
        data: {$ref: "#/components/schemas/Request"}
    Result:
      type: object
      required: [outcome, secret, message, tokens]
      properties:
        outcome: {type: string, description: What came of the request. Each HTTP status lists its values.}
        secret_id: {type: string, description: "The secret's name, or its ARN if it is in another account or region."}
        account: {type: string, description: "The secret's account, if the stack covers more accounts or regions."}
        region: {type: string, description: "The secret's region, if the stack covers more accounts or regions."}
        failed_places:
          description: The first of the places that the request needed, and could not reach.
          type: array
          items: {$ref: "#/components/schemas/Place"}
        places_without_list:
          description: The first of the places of which it was not known what they protect.
          type: array
          items: {$ref: "#/components/schemas/Place"}
        secret: {type: string, enum: [deleted, marked, untouched, queued], description: "What became of the secret. marked means kept, with a status in its tags."}
        versions: {$ref: "#/components/schemas/Versions"}
        would: {type: string, enum: [deleted, marked, untouched], description: "In a dry run, what a real run would do to the secret."}
        command: {type: string, description: "In a dry run, the shell command that carries it out."}
        details: {type: string, description: "In a dry run, the message without the sentences that say so and give the command."}
        next_command: {type: string, description: "The first shell command that the message advises."}
        message: {type: string, description: "The cause and the next step, for people."}
        tokens: {type: array, items: {$ref: "#/components/schemas/Token"}}
        skipped: {type: array, items: {$ref: "#/components/schemas/Skipped"}}
    Place:
      description: One region of one account.
      type: object
      properties:
        account: {type: string, description: "Its id, or the word organization if the accounts could not be listed."}
        region: {type: string}
        cause: {type: string, description: "In failed_places, why it could not be reached."}
    Token:
      type: object
      required: [key, kind, fingerprint, provider, status]
      properties:
        key: {type: string, description: Its dotted path in the secret. Empty for a bare or a leaked token.}
        kind: {$ref: "#/components/schemas/Kind"}
        fingerprint: {$ref: "#/components/schemas/Fingerprint"}
        provider: {$ref: "#/components/schemas/Provider"}
        status: {type: string, enum: [revoked, dead, pending, refused, unconfirmed, unsupported, ignored, live, unchecked]}
        error: {type: string, description: The provider's error code.}
        cause: {type: string, description: "The host and what happened, if the provider did not answer."}
        shape: {type: string, enum: [placeholder, piece, overlong, unusual], description: Why a value that the provider does not know may be no whole token.}
        version_stage: {type: string, description: The label of the other version that holds it.}
        version_id: {type: string, description: The unlabelled version that holds it.}
        by_hand: {type: boolean, description: "In a dry run, set if no call revokes this kind of token."}
        spent: {type: boolean, description: "It is a refresh token that is used up, so a refusal does not count against the outcome."}
        team: {type: string}
        team_id: {type: string}
        enterprise_id: {type: string}
        user: {type: string}
        user_id: {type: string}
    Skipped:
      description: A token that revoker passed over.
      type: object
      required: [key, kind, fingerprint, provider, reason]
      properties:
        key: {type: string}
        kind: {$ref: "#/components/schemas/Kind"}
        fingerprint: {$ref: "#/components/schemas/Fingerprint"}
        provider: {$ref: "#/components/schemas/Provider"}
        reason: {type: string}
    Error:
      type: object
      required: [error, message]
      properties:
        error: {type: string, description: Each HTTP status lists its values.}
        message: {type: string, description: "The cause and the next step, for people."}
    Kind:
      type: string
      enum: [bot, user, app, workflow, refresh, legacy, session, webhook, personal, oauth, installation,
        organization, jwt, deploy, runner, registration, trigger, client_secret, job, mail, agent, scim, feed, feature_flags,
        export, workspace, storage]
    Provider:
      type: string
      enum: [slack, github, gitlab, huggingface]
    Fingerprint:
      description: The first 12 hex digits of the token's SHA-256.
      type: string
      pattern: "^[0-9a-f]{12}$"
