// SPDX-License-Identifier: MIT
using System;
using System.Linq;
using UnityEngine;

// Put this on the root of the imported scene.glb.
[ExecuteAlways]
public class DagTexImporter : MonoBehaviour
{
    [Serializable] class Node { public string name; public int @object; public float[] to_object; }
    [Serializable] class Description { public int width; public int height; public Node[] nodes; }

    public TextAsset description;  // dagtex.json
    public TextAsset words;  // dagtex.bytes
    public Material material;  // of a graph that calls DagTex.hlsl

    Texture2D texture;

    void OnEnable()
    {
        if (!description || !words || !material) return;
        var parsed = JsonUtility.FromJson<Description>(description.text);
        // Raw bytes, linear and without mipmaps, so that nothing converts or compresses the words.
        texture = new Texture2D(parsed.width, parsed.height, TextureFormat.RGBA32, false, true);
        texture.LoadRawTextureData(words.bytes);
        texture.Apply(false, true);
        var nodes = parsed.nodes.ToDictionary(node => node.name);
        foreach (var target in GetComponentsInChildren<Renderer>())
        {
            if (!nodes.TryGetValue(target.name, out var node)) continue;
            var toObject = new Matrix4x4();
            for (int i = 0; i < 16; i++) toObject[i / 4, i % 4] = node.to_object[i];
            var block = new MaterialPropertyBlock();
            block.SetTexture("dt_words", texture);
            block.SetFloat("dt_object", node.@object);
            block.SetMatrix("dt_to_object", toObject);
            target.sharedMaterials = target.sharedMaterials.Select(_ => material).ToArray();
            target.SetPropertyBlock(block);
        }
    }

    void OnDisable() => DestroyImmediate(texture);
}
