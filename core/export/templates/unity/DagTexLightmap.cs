// SPDX-License-Identifier: MIT
using System.Linq;
using UnityEngine;

// Makes lightmap.exr Unity's own lightmap of the meshes under it.
[ExecuteAlways]
public class DagTexLightmap : MonoBehaviour
{
    public Texture2D lightmap;

#if UNITY_EDITOR
    void Reset()
    {
        var script = UnityEditor.AssetDatabase.GetAssetPath(UnityEditor.MonoScript.FromMonoBehaviour(this));
        var path = script.Replace("DagTexLightmap.cs", "lightmap.exr");
        var importer = (UnityEditor.TextureImporter)UnityEditor.AssetImporter.GetAtPath(path);
        importer.textureType = UnityEditor.TextureImporterType.Lightmap;
        importer.maxTextureSize = 16384;
        importer.SaveAndReimport();
        lightmap = UnityEditor.AssetDatabase.LoadAssetAtPath<Texture2D>(path);
    }
#endif

    void Update()
    {
        if (!lightmap || LightmapSettings.lightmaps.Any(each => each.lightmapColor == lightmap)) return;
        LightmapSettings.lightmaps = LightmapSettings.lightmaps.Append(new LightmapData { lightmapColor = lightmap }).ToArray();
        foreach (var target in GetComponentsInChildren<MeshRenderer>())
        {
            target.lightmapIndex = LightmapSettings.lightmaps.Length - 1;
            target.lightmapScaleOffset = new Vector4(1, 1, 0, 0);
        }
    }
}
