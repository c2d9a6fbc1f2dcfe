"""The connection between browser and kernel that `labkit lab` uses."""

from typing import Any

from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection


class PromptConnection(ZMQChannelsWebsocketConnection):
    """Sends each message at once. By default small ones wait for an acknowledgement, which a slider feels."""

    def connect(self) -> Any:
        self.websocket_handler.set_nodelay(True)
        return super().connect()
