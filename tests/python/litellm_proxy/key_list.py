"""Stands in for LiteLLM's key database. Finding the key in a request is left to LiteLLM."""

import os

from fastapi import HTTPException, Request
from litellm.proxy._types import UserAPIKeyAuth
from litellm.proxy.auth.user_api_key_auth import pass_through_key


async def authenticate(request: Request, api_key: str) -> UserAPIKeyAuth:
    # LiteLLM's built-in authentication takes this step after the point where a custom one returns.
    key = pass_through_key(request, request.url.path, None, api_key)
    if key not in os.environ["KEYS"].split():
        raise HTTPException(status_code=401, detail="invalid key")
    if key == os.environ["CHAT_ONLY_KEY"] and request.url.path != "/v1/chat/completions":
        raise HTTPException(status_code=403, detail="this key may only chat")
    return UserAPIKeyAuth(api_key=key)
